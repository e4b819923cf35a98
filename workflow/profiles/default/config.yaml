cores: all
# A killed run leaves outputs marked as incomplete. Make them again without being asked.
rerun-incomplete: true
# The rules put the longest jobs first, so solving for the best order would only cost time.
scheduler: greedy
quiet: [reason]
