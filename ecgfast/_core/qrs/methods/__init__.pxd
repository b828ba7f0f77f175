# A file for each QRS method. registry.pxd lists them.
