#!/usr/bin/env bash
# Installs ecgfast as a user would, each way in a new venv outside the checkout, and runs it there.
# Usage: check_release.sh PYTHON [wheel] [sdist] [git] [lowest]     (default: all four)
# `lowest` builds and runs a wheel with every dependency and build tool at its declared lower bound.
set -euo pipefail
python=$1
shift
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --sdist --outdir "$scratch/dist" . > "$scratch/build.log" 2>&1 || { cat "$scratch/build.log"; exit 1; }
cd "$scratch"
for way in ${@:-wheel sdist git lowest}; do
  echo "== install from $way"
  "$python" -m venv "$way"
  case $way in
    wheel) "$way/bin/pip" wheel --quiet --no-deps --wheel-dir dist dist/*.tar.gz; source=$(echo dist/*.whl) ;;
    lowest)
      (cd "$checkout" && "$python" scripts/requirements.py lowest) > lowest.txt
      "$way/bin/pip" install --quiet --no-compile --requirement lowest.txt
      "$way/bin/pip" wheel --quiet --no-deps --no-build-isolation --wheel-dir "$way/dist" dist/*.tar.gz
      source=$(echo "$way"/dist/*.whl) ;;
    sdist) source=$(echo dist/*.tar.gz) ;;
    git) source="git+file://$checkout" ;;
    *) echo "unknown way to install: $way" >&2; exit 2 ;;
  esac
  "$way/bin/pip" install --quiet --no-compile "$source"
  "$way/bin/ecgfast" --help > /dev/null
  "$way/bin/ecgfast" demo --report "$way.html"
  test -s "$way.html"

  installed=$("$way/bin/python" -c 'import ecgfast; print(ecgfast.__path__[0])')
  [[ $installed == "$(pwd -P)/$way"/* ]]
  (cd "$checkout/ecgfast" && find . -name '*.npz' -o -name '*.pyi' -o -name py.typed -o -name capi.pxd -o -name '*ecgfast.h') |
    while read -r file; do
      test -f "$installed/$file" || { echo "$file is missing from the install" >&2; exit 1; }
    done

  if [[ $way == wheel || $way == lowest ]]; then
    "$way/bin/pip" install --quiet --no-compile pytest hypothesis Cython setuptools
    # Between them, these use every dependency.
    "$way/bin/pytest" -q -p no:cacheprovider -c "$checkout/pyproject.toml" -m "not real_data" \
      "$checkout"/tests/{test_embedding.py,library/test_programs.py,test_cli.py,released,svm/test_estimator.py,io/test_arrays.py,codec/test_stages.py}
  fi
done
