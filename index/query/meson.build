foreach stage : ['pattern', 'scope', 'lookup', 'match']
  subdir(stage)
endforeach
