# Stands for an installed fmt that is too old.
set(fmt_VERSION 7.1.3)
