import { type Client, WorkflowNotFoundError } from '@temporalio/client';
import { firstBatch } from '../rules/send-ledger';
import type { SendRequest } from '../rules/transactions';
import { sendSignal } from '../workflows/messages';

const SIGNAL_TIMEOUT_MS = 10_000;

interface Waiting {
  request: SendRequest;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * Gives a duty's request to the sender, and ends once it is in the sender's history. Requests that arrive while a signal
 * is on its way share the next one. A signal from each duty's own workflow would more than double Temporal's work.
 */
export function createHandOver(client: Client) {
  const lines = new Map<string, Waiting[]>();

  async function drain(senderId: string, line: Waiting[]): Promise<void> {
    while (line.length > 0) {
      const requests = firstBatch(line.map(({ request }) => request));
      const batch = line.splice(0, requests.length);
      try {
        await client.withDeadline(Date.now() + SIGNAL_TIMEOUT_MS, () =>
          client.workflow.getHandle(senderId).signal(sendSignal, ...requests),
        );
        for (const { resolve } of batch) resolve();
      } catch (error) {
        const cause = error instanceof WorkflowNotFoundError ? new Error('the sender is not running') : error;
        for (const { reject } of batch) reject(cause);
      }
    }
    lines.delete(senderId);
  }

  return (senderId: string, request: SendRequest) =>
    new Promise<void>((resolve, reject) => {
      const line = lines.get(senderId) ?? [];
      line.push({ request, resolve, reject });
      if (lines.has(senderId)) return;
      lines.set(senderId, line);
      void drain(senderId, line);
    });
}
