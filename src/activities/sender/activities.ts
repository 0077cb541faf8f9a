import { withHeartbeat } from '../support';
import { createBroadcastingActivities } from './broadcasting';
import type { SenderContext } from './context';
import { createSigningActivities } from './signing';
import { createTrackingActivities } from './tracking';

const keptAlive =
  <Args extends unknown[], Result>(activity: (...args: Args) => Promise<Result>) =>
  (...args: Args) =>
    withHeartbeat(() => activity(...args));

export function createSenderActivities(context: SenderContext) {
  const { signTransactions, repriceTransactions, signWithdrawals } = createSigningActivities(context);
  return {
    signTransactions: keptAlive(signTransactions),
    repriceTransactions: keptAlive(repriceTransactions),
    signWithdrawals: keptAlive(signWithdrawals),
    ...createBroadcastingActivities(context),
    ...createTrackingActivities(context),
  };
}

export type SenderActivities = ReturnType<typeof createSenderActivities>;
