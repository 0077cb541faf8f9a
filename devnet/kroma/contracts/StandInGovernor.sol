// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// Stands in for the governor and its token: a fixed list of guardians, with one vote each.
contract StandInGovernor {
    uint256 public immutable quorum;
    mapping(address => uint256) public getVotes;

    constructor(address[] memory guardians, uint256 quorumPercent) {
        for (uint256 i; i < guardians.length; i++) {
            getVotes[guardians[i]] = 1;
        }
        quorum = guardians.length * quorumPercent / 100;
    }
}
