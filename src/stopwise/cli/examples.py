"""The example that ends each command's help."""

EXAMPLES = {
    "run": "run mm1 --load 0.8 --relative-half-width 0.05",
    "sweep": "sweep mm1 --vary load=0.5,0.7,0.8 --relative-half-width 0.05",
    "plan": "plan mg1 --width 0.01",
    "study": "study exponential --width 0.4 --width 0.2 --runs 100",
    "select": "select mm1 --vary load=0.5,0.7 --goal min --tolerance 0.1",
    "compare": "compare new.csv old.csv --threshold 5% --fail-if above",
    "models": "models",
    "watch": "watch --column wait --width 0.1 -- ./simulator",
    "replicate": "replicate --half-width 0.5 -- ./simulator --seed {seed}",
    "analyze": "analyze run.csv --column wait --warmup 10%",
    "columns": "columns run.csv",
}


def ending(command: str, before: str = "") -> str:
    return f"{before}\n\nExample:\n\n`stopwise {EXAMPLES[command]}`".lstrip()
