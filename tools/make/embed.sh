#!/bin/sh
# Prints C source that holds the given files, as lib/core/embedded.h describes.
set -e
echo '#include "core/embedded.h"'
index=0
for file; do
    echo "static const unsigned char file_${index}[] = {"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo "0};"
    index=$((index + 1))
done
echo 'const cf_embedded_file cf_embedded_files[] = {'
index=0
for file; do
    file=${file#lib/}
    echo "    {\"${file%%/*}/${file#*/embed/}\", (const char *)file_$index},"
    index=$((index + 1))
done
echo '    {0, 0}};'
