import { withHeartbeat } from '../support';
import { createBroadcastingActivities } from './broadcasting';
import type { SenderContext } from './context';
import { createSigningActivities } from './signing';
import { createTrackingActivities } from './tracking';

export function createSenderActivities(context: SenderContext) {
  const signing = createSigningActivities(context);
  const { signTransactions, repriceTransactions } = signing;
  return {
    ...signing,
    signManyTransactions: (...args: Parameters<typeof signTransactions>) =>
      withHeartbeat(() => signTransactions(...args)),
    repriceManyTransactions: (...args: Parameters<typeof repriceTransactions>) =>
      withHeartbeat(() => repriceTransactions(...args)),
    ...createBroadcastingActivities(context),
    ...createTrackingActivities(context),
  };
}

export type SenderActivities = ReturnType<typeof createSenderActivities>;
