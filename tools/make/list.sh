#!/bin/sh
# Prints C source for a NULL-terminated array of pointers to the given objects.
# Usage: list.sh HEADER TYPE ARRAY OBJECT...
header=$1 type=$2 array=$3
shift 3
echo "#include \"$header\""
for object; do echo "extern const $type $object;"; done
echo "const $type *const ${array}[] = {"
for object; do echo "    &$object,"; done
echo "    NULL};"
