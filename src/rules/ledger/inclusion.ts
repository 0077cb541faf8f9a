import { CANCELLED, type ChainStatus, type Flight, resultOf, type SendResult } from '../transactions';
import type { Confirmed, Ledger } from './ledger';
import { AWAITING_DEPTH, CONFIRMED, fitting, flightBytes, jsonBytes, MAX_OFFERED_AGAIN } from './limits';
import { enqueue } from './requests';

function withConfirmed(earlier: Confirmed[], finished: Flight[], at: number): Confirmed[] {
  const latest = finished.map(resultOf).flatMap((result) => (result?.outcome === 'mined' ? [{ result, at }] : []));
  const newestFirst = [...latest, ...earlier];
  return newestFirst.slice(0, fitting(newestFirst, jsonBytes, CONFIRMED));
}

/**
 * Should a reorg undo a forgotten transaction, its duty sees that on L1 and asks again, and both tries may be mined.
 * A contract refuses a second move, but may take a second call without a deadline. For a command nobody asks again.
 */
export function harmIfForgotten({ request }: Flight): number {
  if (request?.deadline !== null) return 0;
  return request.replyTo ? 1 : 2;
}

/** Records what one block shows of the flights. Returns those to offer again, and the results that are new. */
export function applyChainStatuses(
  ledger: Ledger,
  seen: [Flight, ChainStatus][],
  harmOf = harmIfForgotten,
): { unmined: Flight[]; news: SendResult[] } {
  const finished = new Set<Flight>();
  const unmined: Flight[] = [];
  const news: SendResult[] = [];
  for (const [flight, found] of seen) {
    if (found.state === 'pending') {
      flight.mined = null;
      unmined.push(flight);
    } else if (found.state === 'displaced') {
      flight.mined = null;
      finished.add(flight);
      if (!flight.request || flight.answered) continue;
      if (flight.cancelled)
        news.push({ id: flight.request.id, outcome: 'unsent', cause: 'withdrawn', reason: CANCELLED });
      else news.push(...enqueue(ledger, flight.request));
    } else if (found.state === 'mined') {
      flight.mined = found.inclusion;
      const result = resultOf(flight);
      // The caller hears at once: the wait for depth must not eat its next turn.
      if (result && !flight.answered) news.push(result);
      flight.answered = true;
      if (found.final) finished.add(flight);
    }
  }
  // After a burst, not all that awaits its confirmations can be kept: the next moves need the room.
  const mined = ledger.flights.filter((flight) => flight.mined && !finished.has(flight)).reverse();
  mined.sort((a, b) => harmOf(b) - harmOf(a));
  for (const flight of mined.slice(fitting(mined, flightBytes, AWAITING_DEPTH))) finished.add(flight);
  ledger.flights = ledger.flights.filter((flight) => !finished.has(flight));
  if (ledger.confirmed) ledger.confirmed = withConfirmed(ledger.confirmed, [...finished], ledger.lastBlock);
  unmined.sort((a, b) => a.latest.nonce - b.latest.nonce);
  return { unmined: unmined.slice(0, MAX_OFFERED_AGAIN), news };
}
