# the trained system in Moses' formats, in the folder output=
name: export
