import { join } from 'node:path';
import { encodeAbiParameters, keccak256, parseAbiParameters, zeroAddress } from 'viem';
import { compileSolidity } from '../solidity';
import type { ContractSet } from './deploy';
import { accountHash } from './l2-block';
import type { Recording } from './recording';

export const compileStandIns = () => compileSolidity(join(__dirname, 'contracts'));

/** The devnet's own Solidity. Given a recording, the stand-in verifier and trie accept its real proof too. */
export function standInContracts(recording?: Recording): ContractSet {
  const artifact = compileStandIns();
  const proofs = recording ? [hashOfProof(recording)] : [];
  const states = recording ? [recording.provenState] : [];
  return {
    artifact,
    planSupport: ({ create }, _addresses, guardians) => ({
      verifier: create(artifact('StandInVerifier'), [proofs]).address,
      trie: create(artifact('StandInTrie'), [
        states.map(({ stateRoot }) => stateRoot),
        states.map(({ passer }) => accountHash(passer)),
      ]).address,
      governor: create(artifact('StandInGovernor'), [guardians, 67]).address,
      portal: zeroAddress,
    }),
  };
}

function hashOfProof({ proof, publicInputHash }: Recording) {
  const types = parseAbiParameters('uint256[], uint256[], bytes32');
  return keccak256(encodeAbiParameters(types, [proof.words, proof.finalPair.slice(0, 4), publicInputHash]));
}
