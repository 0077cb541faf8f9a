import type { Result } from '../support/command';
import { ether } from '../support/format';
import type { Session } from '../support/session';
import { openPool } from './pool';

export async function run(session: Session, { amount }: { amount: bigint }): Promise<Result> {
  const pool = await openPool(session);
  if (amount > pool.deposit) {
    throw new Error(
      `Cannot withdraw ${ether(amount)}: the deposit is ${ether(pool.deposit)}, not counting bonds that are still held.`,
    );
  }
  return pool.call(`Withdraw ${ether(amount)}`, { method: 'withdraw', args: [`${amount}`] });
}
