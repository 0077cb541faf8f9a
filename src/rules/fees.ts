export interface Fees {
  maxFeePerGas: bigint;
  tip: bigint;
}

export interface Market {
  baseFee: bigint;
  tip: bigint;
}

/** How pressing a transaction is, counting those that wait behind its nonce. */
export interface Pressure {
  /** L1 seconds since it was last priced. */
  waited: number;
  /** L1 seconds to the deadline. */
  left: number | null;
}

/** Pools take a replacement only if both fees rise by this much. */
const LEAST_BUMP_PERCENT = 10n;

/** Rounds up, and raises even a fee of zero. */
function raise(fee: bigint, percent: bigint): bigint {
  const raised = (fee * (100n + percent) + 99n) / 100n;
  return raised > fee ? raised : fee + 1n;
}

export const larger = (a: bigint, b: bigint) => (a > b ? a : b);
export const smaller = (a: bigint, b: bigint) => (a < b ? a : b);

/** A cap just under the limit could never be replaced, so it becomes the limit. */
function within(limit: bigint, { maxFeePerGas, tip }: Fees): Fees {
  const cap = raise(maxFeePerGas, LEAST_BUMP_PERCENT) > limit ? limit : maxFeePerGas;
  return { maxFeePerGas: cap, tip: smaller(tip, cap) };
}

/** Twice the base fee outlasts five full blocks. */
export function openingFees(market: Market, limit: bigint): Fees {
  return within(limit, { maxFeePerGas: 2n * market.baseFee + market.tip, tip: market.tip });
}

/** Waits for the usual time, but never for more than a fifth of the time that was left, nor under the base fee. */
export function isDueForBump(fees: Fees, market: Market, { waited, left }: Pressure, usualWait: number): boolean {
  if (fees.maxFeePerGas < market.baseFee) return true;
  return waited > 0 && waited >= Math.min(usualWait, left === null ? usualWait : (left + waited) / 5);
}

export function bumpPercent(secondsLeft: number | null): bigint {
  if (secondsLeft === null || secondsLeft > 600) return LEAST_BUMP_PERCENT;
  if (secondsLeft > 120) return 25n;
  return secondsLeft > 60 ? 50n : 100n;
}

/** The least that a pool takes in place of these fees. */
export function leastReplacement({ maxFeePerGas, tip }: Fees): Fees {
  return { maxFeePerGas: raise(maxFeePerGas, LEAST_BUMP_PERCENT), tip: raise(tip, LEAST_BUMP_PERCENT) };
}

/** Fees for a replacement, never below the market; `null` if the limit leaves no room for one. */
export function bumpedFees(old: Fees, market: Market, percent: bigint, limit: bigint): Fees | null {
  const tip = larger(raise(old.tip, percent), market.tip);
  // The cap climbs no faster than it must: room under the limit is what later bumps are made of.
  const least = leastReplacement(old);
  const fees = within(limit, { tip, maxFeePerGas: larger(least.maxFeePerGas, 2n * market.baseFee + tip) });
  return fees.maxFeePerGas >= least.maxFeePerGas && fees.tip >= least.tip ? fees : null;
}

/** EIP-7825. */
const MAX_TRANSACTION_GAS = 16_777_216n;

/** Gas use can grow between estimate and inclusion, as when a submission comes to release old bonds. */
export function gasWithMargin(estimate: bigint): bigint {
  return larger(estimate, smaller((estimate * 3n) / 2n, MAX_TRANSACTION_GAS));
}
