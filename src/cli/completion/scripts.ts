// Each script asks `tool-cli :completion --candidates`, which answers "files", or "words" and then a candidate a line.
// Candidates come from servers, so no script lets its shell expand them: no eval, no `compgen -W`.

const BASH = `# Completion for tool-cli. Load it with: eval "$(tool-cli :completion bash)"
_tool_cli() {
  local kind line
  COMPREPLY=()
  {
    IFS= read -r kind
    while IFS= read -r line; do COMPREPLY+=("$line"); done
  } < <(command tool-cli :completion bash --candidates -- "\${COMP_LINE:0:COMP_POINT}" "\${2-}" 2>/dev/null)
  if [[ $kind == files ]]; then compopt -o default +o nospace 2>/dev/null; fi
  return 0
}
complete -o nospace -F _tool_cli tool-cli
`;

const ZSH = `#compdef tool-cli
# Completion for tool-cli. Load it with: eval "$(tool-cli :completion zsh)"
_tool-cli() {
  local line value
  local -a lines keys key_labels values value_labels
  lines=("\${(@f)$(command tool-cli :completion zsh --candidates -- "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null)}")
  if [[ $lines[1] == files ]]; then
    compset -P 1 '*=' || compset -P '@'
    _files
    return
  fi
  for line in "\${(@)lines[2,-1]}"; do
    value=\${line%%$'\\t'*}
    line=\${line/$'\\t'/  -- }
    if [[ $value == *= ]]; then keys+=("$value") key_labels+=("$line"); else values+=("$value") value_labels+=("$line"); fi
  done
  compadd -l -d key_labels -S '' -a keys
  compadd -l -d value_labels -a values
  (( $#keys + $#values ))
}
if [[ $funcstack[1] == _tool-cli ]]; then
  _tool-cli "$@"
else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i }
  compdef _tool-cli tool-cli
fi
`;

const FISH = `# Completion for tool-cli. Load it with: tool-cli :completion fish | source
function __tool_cli_candidates
    set -l before (commandline -opc)
    set -e before[1]
    set -l token (commandline -ct)
    set -l current (string unescape -- "$token")
    set -l lines (command tool-cli :completion fish --candidates -- $before "$current" 2>/dev/null)
    if test "$lines[1]" = files
        complete --do-complete "__tool_cli_takes_files $token"
    else if set -q lines[2]
        printf '%s\\n' $lines[2..-1]
    end
end
complete --command tool-cli --erase
complete --command tool-cli --no-files --arguments '(__tool_cli_candidates)'
`;

export const SCRIPTS = new Map([
  ["bash", BASH],
  ["zsh", ZSH],
  ["fish", FISH],
]);
