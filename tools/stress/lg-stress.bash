# Bash completion for lg-stress(1). The names come from the program, so they cannot go stale.

_lg_stress()
{
    local program=$1 word=$2 option=$3 names listed=

    # Bash splits --option=value at the equals sign.
    if [[ $option == = ]]; then
        option=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    case $option in
    -a | --algorithm)
        names="all $("$program" --list 2>/dev/null | cut -d' ' -f1)"
        ;;
    -m | --misuse)
        names="all none $("$program" --help 2>/dev/null |
            sed -n '/^Kinds/,/^$/s/^  \([a-z-]*\) .*/\1/p')"
        ;;
    -[tds] | --threads | --duration | --seed | --inside | --outside | --*-share)
        COMPREPLY=()
        return
        ;;
    *)
        names=$("$program" --help 2>/dev/null | sed -n 's/^  ....\(--[a-z-]*\).*/\1/p')
        ;;
    esac
    if [[ $word == *,* ]]; then
        listed=${word%,*},
    fi
    mapfile -t COMPREPLY < <(compgen -P "$listed" -W "$names" -- "${word##*,}")
}

complete -F _lg_stress lg-stress
