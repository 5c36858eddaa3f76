"""Which of two prompts scores better? Both answer the same questions, and a score is 0 to 1."""

import asyncio

import numpy as np

import stopwise


async def score(skill, question):
    """Stands in for a call to a service. A question is a number, which fixes its hardness."""
    await asyncio.sleep(0.002)
    hardness = np.random.default_rng(question).random()
    return float(hardness < skill)


def prompt(skill):
    async def answer(question):
        return await score(skill, question)

    return stopwise.replications(answer, seeded=True)


new, old = prompt(0.75), prompt(0.65)
asked = stopwise.compare(new, old, bounds=(0, 1), threshold=0, width=0.04, workers=16, rng=1)
print(asked, "exact answer: 0.1\n", sep="\n")
assert asked.verdict == "above"
assert asked.low < 0.1 < asked.high

# The same from scores that you already have: three answers to each question, in any order.
rng = np.random.default_rng(1)
questions, hardness = np.repeat(np.arange(300), 3), rng.random(300)
tables = [
    {"question": rows, "score": hardness[rows] + rng.normal(0, 0.05, len(rows)) < skill}
    for rows, skill in ((questions, 0.75), (rng.permutation(questions), 0.65))
]
stored = stopwise.compare(*tables, pair_by="question", clusters="question", bounds=(0, 1))
print(stored)
assert stored.verdict == "above"
assert stored.clusters == 300
