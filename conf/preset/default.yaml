# hcmt's own settings, a balance of time and BLEU
{}
