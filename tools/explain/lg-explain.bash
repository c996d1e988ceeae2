# Completion for lg-explain(1). Needs the bash-completion package.
# shellcheck shell=bash

_lg_explain() {
    # shellcheck disable=SC2034  # _init_completion sets them all
    local cur prev words cword word operands=()
    _init_completion || return

    for word in "${words[@]:1:cword-1}"; do
        [[ $word == -* ]] || operands+=("$word")
    done

    if [[ $cur == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W '--dot --help --json --version' -- "$cur")
    elif ((${#operands[@]} == 0)); then
        _filedir
        word=$(cd /proc && echo [0-9]*)
        mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$word" -- "$cur")
    elif ((${#operands[@]} == 1)) && [[ ${operands[0]} == *[!0-9]* ]]; then
        _filedir
    fi
}

complete -F _lg_explain lg-explain
