#!/bin/sh
# Checks that a module of lib/ includes only itself and earlier layers, and that only lib/solve/
# names GLPK and LAPACKE. Modules joined by a comma share a layer and may not include each other.
layers="core doc water formula table io solve code model average,fit,kinetics,dynamics,plan"
layers="$layers audit report emit api"
failed=0
earlier=
for layer in $layers; do
    modules=$(echo "$layer" | tr , ' ')
    for module in $modules; do
        allowed=$(echo "$earlier $module" | xargs | tr ' ' '|')
        if grep -sHnE '^#include "[a-z]+/' "lib/$module"/*.[ch] | grep -vE "\"($allowed)/"; then
            failed=1
        fi
    done
    earlier="$earlier $modules"
done
for folder in lib/*/; do
    case " $earlier include " in
    *" $(basename "$folder") "*) ;;
    *) echo "$folder has no layer in $0" && failed=1 ;;
    esac
done
if grep -rnE '#include <(glpk|lapacke)' lib tools | grep -v '^lib/solve/'; then
    failed=1
fi
[ $failed = 0 ] || echo "These break the order of includes." >&2
exit $failed
