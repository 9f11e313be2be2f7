# shellcheck shell=bash
# Sourced. python_env NAME REQUIREMENTS puts on PATH a cached virtual environment that holds those packages.

python_env() {
    local environment=${XDG_CACHE_HOME:-$HOME/.cache}/pleat/python-$1
    if ! cmp -s "$2" "$environment/requirements.txt" || ! "$environment/bin/python" -c '' 2>/dev/null; then
        echo "Installing Python packages into $environment" >&2
        python3 -m venv --clear "$environment" >&2
        "$environment/bin/python" -m pip install --quiet --requirement "$2" >&2
        cp "$2" "$environment/requirements.txt"
    fi
    PATH=$environment/bin:$PATH
}
