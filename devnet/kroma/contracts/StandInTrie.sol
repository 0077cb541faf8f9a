// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// Stands in for the Poseidon trie: a devnet state root is the hash of the message passer's account and its path.
contract StandInTrie {
    mapping(bytes32 stateRoot => bytes32 account) private known;

    /// Real state roots to accept as well, each with the hash that `holds` computes for its account.
    constructor(bytes32[] memory stateRoots, bytes32[] memory accounts) {
        for (uint256 i; i < stateRoots.length; i++) {
            known[stateRoots[i]] = accounts[i];
        }
    }

    function holds(bytes32 stateRoot, bytes32 balance, bytes32 codeHash, bytes32 storageRoot, bytes[] calldata path)
        external
        view
        returns (bool)
    {
        bytes memory preimage = abi.encode(balance, codeHash, storageRoot);
        for (uint256 i; i < path.length; i++) {
            preimage = bytes.concat(preimage, path[i]);
        }
        bytes32 account = keccak256(preimage);
        return account == stateRoot || account == known[stateRoot];
    }
}
