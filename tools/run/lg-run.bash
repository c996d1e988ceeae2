# Completion for lg-run(1). Needs the bash-completion package.
# shellcheck shell=bash

_lg_run() {
    # shellcheck disable=SC2034  # _init_completion sets them all
    local cur prev words cword split index choices
    _init_completion -s || return

    for ((index = 1; index <= COMP_CWORD; index++)); do
        case ${COMP_WORDS[index]} in
        --algorithm | --error-exitcode | --log-file | --on-misuse | --suppressions)
            [[ ${COMP_WORDS[index + 1]-} == = ]] && ((index++))
            ((index++))
            ;;
        --)
            ((index < COMP_CWORD)) || break
            _command_offset $((index + 1))
            return
            ;;
        -*) ;;
        *)
            _command_offset "$index"
            return
            ;;
        esac
    done

    case $prev in
    --algorithm) choices=$("$1" --list-algorithms 2>/dev/null) ;;
    --on-misuse) choices='log quiet abort' ;;
    --error-exitcode) return ;;
    --log-file | --suppressions)
        _filedir
        return
        ;;
    *)
        choices='--algorithm --allow-handoff --error-exitcode --help --json --list-algorithms
            --log-file --on-misuse --suppressions --version'
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$cur")
}

complete -F _lg_run lg-run
