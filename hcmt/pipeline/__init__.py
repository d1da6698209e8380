"""From a configuration to a model folder, and from a model folder to translations.

`config` holds every setting. `training` runs the stages that a task needs, through `stages`, which skips
those that a `folder` already holds. `families` says which stages make a system. `translator` opens one.
"""
