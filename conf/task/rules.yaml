# the model's rule table
name: rules
