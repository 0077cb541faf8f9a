import { withHeartbeat } from '../support';
import { createBroadcastingActivities } from './broadcasting';
import type { SenderContext } from './context';
import { createSigningActivities } from './signing';
import { createTrackingActivities } from './tracking';

const heartbeating =
  <Args extends unknown[], Result>(activity: (...args: Args) => Promise<Result>) =>
  (...args: Args) =>
    withHeartbeat(() => activity(...args));

export function createSenderActivities(context: SenderContext) {
  const { signTransactions, repriceTransactions, signWithdrawals } = createSigningActivities(context);
  return {
    signTransactions: heartbeating(signTransactions),
    repriceTransactions: heartbeating(repriceTransactions),
    signWithdrawals: heartbeating(signWithdrawals),
    ...createBroadcastingActivities(context),
    ...createTrackingActivities(context),
  };
}

export type SenderActivities = ReturnType<typeof createSenderActivities>;
