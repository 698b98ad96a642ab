#!/usr/bin/env bash
# Installs the last commit in four ways, each in a new environment outside the checkout, and uses it.
# With a wheel as its argument, it tries that alone, on the libraries of .venv.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
wheel=${1:+$(realpath "$1")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

try() { # an environment, then the backends that it must have
  local csl=$work/$1/bin/csl
  printf '2 2\n0 3 1 2\n1 4 0 1\n' >shop.jss
  "$csl" example print_shop -o "$1/example" >/dev/null
  "$csl" solve "$1/example/print_shop.csl" "$1/example" -o "$1/chart.html" | grep "objective 402"
  for backend in "${@:2}"; do
    "$csl" solve shop.jss --backend "$backend" | grep "optimal: objective 6 ($backend"
  done
}

install() { # an environment, then what to install
  python3 -m venv "$1"
  "$1/bin/pip" install --quiet "$2"
}

if [ -n "$wheel" ]; then
  python=$root/.venv/bin/python
  "$python" -m venv --without-pip wheel
  "$python" -m pip --python wheel/bin/python install --quiet --no-deps "$wheel"
  "$python" -c 'import site; print(site.getsitepackages()[0])' >"$(echo wheel/lib/*/site-packages)/libraries.pth"
  try wheel native cpsat sat smt
  # Further arguments are a command to run while this installation is first on the path.
  if [ $# -gt 1 ]; then PATH=$work/wheel/bin:$PATH "${@:2}"; fi
  exit
fi

git clone --quiet "$root" source
install builder build
builder/bin/python -m build --sdist --outdir dist source >/dev/null
CXX=/no/such/compiler install plain dist/*.tar.gz
try plain cpsat sat smt
(plain/bin/csl solve shop.jss --backend native 2>&1 || true) | grep "install a C++20 compiler"

builder/bin/pip wheel --quiet --no-deps --no-cache-dir --wheel-dir dist dist/*.tar.gz
install wheel dist/*.whl
try wheel native cpsat sat smt

install git "git+file://$root"
try git native cpsat sat smt
