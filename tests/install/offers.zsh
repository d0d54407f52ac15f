# Types each line of stdin and a Tab into an interactive zsh, and prints "LINE|WORD" for each offer.
# Usage: zsh -f offers.zsh FOLDER_OF_COMPLETIONS
zmodload zsh/zpty

cat >setup.zsh <<END
fpath=(${(q)1} \$fpath)
autoload -U compinit && compinit -u -D
compadd() {
    if [[ \${@[1,(i)(-|--)]} != *-(O|A|D)\ * ]]; then
        local -a offers
        builtin compadd -O offers "\$@"
        (( \$#offers )) && print -rl -- "\$BUFFER|"\${^offers} >>offers
    fi
    builtin compadd "\$@"
}
record() { zle complete-word; BUFFER= }
zle -N record
bindkey '^I' record
unsetopt auto_list
END

zpty shell zsh -f -i
zpty -w shell 'source setup.zsh; print RE${:-}ADY'
zpty -r shell output '*READY*'
while IFS= read -r line; do
    zpty -w shell "$line"$'\t''print DO${:-}NE'
    zpty -r shell output '*DONE*'
done
zpty -d shell
cat offers
