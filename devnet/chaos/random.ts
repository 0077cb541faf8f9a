import { createHash } from 'node:crypto';

export type Random = ReturnType<typeof createRandom>;

/** Each stream has its own sequence, so that what one draws does not depend on how often another has drawn. */
export function createRandom(seed: number, stream: string) {
  let draws = 0;
  const fraction = () => createHash('sha256').update(`${seed}/${stream}/${draws++}`).digest().readUInt32BE() / 2 ** 32;
  /** Both ends included. */
  const between = (least: number, most: number) => least + Math.floor(fraction() * (most - least + 1));
  return {
    between,
    chance: (probability: number) => fraction() < probability,
    pick: <Item>(items: readonly [Item, ...Item[]]): Item => items[between(0, items.length - 1)] ?? items[0],
  };
}
