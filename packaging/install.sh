#!/bin/sh
# Install EEG Analyzer for this user, with a menu entry and file associations. `install.sh --remove` undoes it.
set -eu

here=$(cd "$(dirname "$0")" && pwd -P)
data=${XDG_DATA_HOME:-$HOME/.local/share}
# Not $data/eeg-analyzer: that holds the user's own sequences and settings, which are never touched.
program=$HOME/.local/lib/eeg-analyzer
link=$HOME/.local/bin/eeg-analyzer
entry=$data/applications/eeg-analyzer.desktop
types=$data/mime/packages/eeg-analyzer.xml
icon=$data/icons/hicolor/scalable/apps/eeg-analyzer.svg

fail() {
    echo "Error: $1" >&2
    exit 1
}

tell_desktop() {
    update-mime-database "$data/mime" 2>/dev/null || true
    update-desktop-database "$data/applications" 2>/dev/null || true
    touch -c "$data/icons/hicolor"
}

link_is_ours() {
    [ "$(readlink "$link")" = "$program/eeg-analyzer" ]
}

install_program() {
    [ -x "$here/eeg-analyzer" ] || fail "The program is not beside this script. Run the install.sh of the unpacked archive."
    mkdir -p "${program%/*}" "${link%/*}" "${entry%/*}" "${types%/*}" "${icon%/*}"
    # The older version goes only once the new one is whole.
    rm -rf "$program.new"
    cp -RP "$here" "$program.new" || { rm -rf "$program.new"; fail "The program could not be copied to $program."; }
    rm -rf "$program"
    mv "$program.new" "$program"

    cp "$program/share/eeg-analyzer.xml" "$types"
    cp "$program/share/eeg-analyzer.svg" "$icon"
    # A desktop entry escapes twice: once for the quoted argument, once for the value.
    quoted=$(printf '%s' "$program/eeg-analyzer" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')
    { cat "$program/share/eeg-analyzer.desktop"; printf 'Exec="%s" open %%F\n' "$quoted"; } >"$entry"
    tell_desktop
    echo "EEG Analyzer is installed in $program and is in the applications menu."

    if [ -e "$link" ] && ! link_is_ours; then
        echo "$link is another installation's, and was left alone."
    else
        ln -sf "$program/eeg-analyzer" "$link"
        echo "Its command is $link."
    fi
}

remove_program() {
    if link_is_ours; then rm "$link"; fi
    rm -rf "$program" "$entry" "$types" "$icon"
    tell_desktop
    echo "EEG Analyzer is removed. Your sequences and settings are still in $data/eeg-analyzer."
}

case "$*" in
"") install_program ;;
--remove) remove_program ;;
*) fail "Run this with no argument to install, or with --remove." ;;
esac
