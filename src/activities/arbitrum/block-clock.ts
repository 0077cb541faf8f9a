const REMEMBERED_BLOCKS = 10_000;

/** BoLD counts blocks, while timers, fee bumps and people go by time. */
export function createBlockClock(blockTimeMs: number) {
  const promised = new Map<number, number>();
  let now = { block: 0, timestamp: 0 };
  const estimatedTime = (block: number) => now.timestamp + Math.floor(((block - now.block) * blockTimeMs) / 1000);

  return {
    set(block: number, timestamp: number): void {
      now = { block, timestamp };
    },
    estimatedTime,
    /** The first estimate, kept so that a view does not change with each block. Missed slots only make it early. */
    promisedTime(block: number): number {
      if (promised.size >= REMEMBERED_BLOCKS) promised.clear();
      const time = promised.get(block) ?? estimatedTime(block);
      promised.set(block, time);
      return time;
    },
  };
}
