# every stage that the model needs
name: all
