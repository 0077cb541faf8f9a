import { createBroadcastingActivities } from './broadcasting';
import type { SenderContext } from './context';
import { createSigningActivities } from './signing';
import { createTrackingActivities } from './tracking';

export function createSenderActivities(context: SenderContext) {
  return {
    ...createSigningActivities(context),
    ...createBroadcastingActivities(context),
    ...createTrackingActivities(context),
  };
}

export type SenderActivities = ReturnType<typeof createSenderActivities>;
