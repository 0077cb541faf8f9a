/** The known name that `name` is most likely a slip for: another case, or a letter or two off. */
export function nearMiss(name: string, known: string[]): string | undefined {
  const written = letters(name);
  let best: { name: string; distance: number } | undefined;
  for (const candidate of known) {
    const meant = letters(candidate);
    // Short names such as AWS_REGION sit close to other programs' names.
    const allowed = meant.length > 16 ? 2 : 1;
    if (Math.abs(meant.length - written.length) > allowed) continue;
    const distance = editDistance(written, meant);
    if (distance <= allowed && distance < (best?.distance ?? Infinity)) best = { name: candidate, distance };
  }
  return best?.name;
}

function letters(name: string): string {
  return name.toUpperCase().replace(/[^A-Z0-9]/g, '');
}

/** Insertions, deletions, changes and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number) => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const change = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, change, swap));
    }
  }
  return at(a.length, b.length);
}
