# shellcheck shell=bash
# Sourced. Keeps Pleat's own artifacts out of the user's local Maven repository, and stale ones there out of a trial.

# Makes a folder the local repository of later Maven runs. It shares all that the user's has, but for dev.pleat.
use_private_repository() {
    local group shared=$HOME/.m2/repository
    mkdir -p "$1/dev"
    for group in "$shared"/* "$shared"/dev/*; do
        group=${group#"$shared"/}
        [[ ! -d $shared/$group || $group =~ ^dev(/pleat)?$ ]] || ln -s "$shared/$group" "$1/$group"
    done
    private_repository=$1
}

maven() {
    mvn --batch-mode --quiet "-Dmaven.repo.local=$private_repository" "$@" >&2
}
