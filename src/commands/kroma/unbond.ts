import type { Result } from '../support/command';
import type { Session } from '../support/session';
import { openPool } from './pool';

export async function run(session: Session): Promise<Result> {
  const pool = await openPool(session);
  return pool.call('Release the bonds that are due', { method: 'unbond', args: [] });
}
