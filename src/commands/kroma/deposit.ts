import type { Result } from '../support/command';
import { ether } from '../support/format';
import type { Session } from '../support/session';
import { openPool } from './pool';

export async function run(session: Session, { amount }: { amount: bigint }): Promise<Result> {
  const pool = await openPool(session);
  return pool.call(`Deposit ${ether(amount)}`, { method: 'deposit', args: [], value: `${amount}` });
}
