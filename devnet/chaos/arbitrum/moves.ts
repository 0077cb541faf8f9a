import { decodeCall } from '../../arbitrum/ledger';
import type { MoveNamer } from '../scenario';

const STAKING = ['newStakeOnNewAssertion', 'stakeOnNewAssertion', 'createLayerZeroEdge'];

export function arbitrumMoveNamer(): MoveNamer {
  let stakes = 0;
  return ({ input }, { status }) => {
    const { method, args } = decodeCall(input);
    if (STAKING.includes(method) && status === 'success') stakes++;
    switch (method) {
      case 'newStakeOnNewAssertion':
        return `post ${args[2]}`;
      case 'stakeOnNewAssertion':
        return `post ${args[1]}`;
      case 'createLayerZeroEdge':
        return `open ${(args[0] as { claimId: string }).claimId}`;
      // The same call is rightly made again once a stake has been put up in between.
      case 'approve':
      case 'returnOldDeposit':
      case 'withdrawStakerFunds':
        return `${method} ${args.join(' ')} after stake ${stakes}`;
      case 'multiUpdateTimeCacheByChildren':
      case 'updateTimerCacheByClaim':
        return `${method} ${args.join(' ')}`;
      default:
        return `${method} ${args[0]}`;
    }
  };
}
