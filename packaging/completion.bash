# shellcheck shell=bash
# Bash completion for blinksim. Commands, options and keys come from the program's own help.

_blinksim_words() {
    local program=$1 previous=$2 current=$3
    if [ "$COMP_CWORD" -eq 1 ] || [ "$previous" = help ]; then
        "$program" --help | sed -n 's/^  \([a-z]\+\).*/\1/p'
        echo --help --version
    elif [ "$previous" = --set ]; then
        "$program" keys | sed -n 's/^\([a-z][a-z0-9_.]*\) =.*/\1=/p'
    elif [[ $current == -* ]]; then
        "$program" "${COMP_WORDS[1]}" --help | sed -n 's/^  \(--[a-z]\+\).*/\1/p'
    fi
}

# Where this offers nothing, bash completes file names.
_blinksim() {
    mapfile -t COMPREPLY < <(compgen -W "$(_blinksim_words "$1" "$3" "$2" 2>/dev/null)" -- "$2")
    if [ "$3" = --set ]; then
        compopt -o nospace 2>/dev/null || true
    fi
}

complete -o default -F _blinksim blinksim
