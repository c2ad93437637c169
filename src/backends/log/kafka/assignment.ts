/** Kafka's consumer protocol, which its tools and lag exporters read: what members ask for, and what each is given. */
import { shareOf } from '../sharing.ts';
import { MemberAssignment, MemberMetadata } from './kafkajs/internals.ts';
import type { Joined } from './kafkajs/requests.ts';

const VERSION = 0;
const NO_DATA = Buffer.alloc(0);

export function subscription(topic: string): {
  protocolType: string;
  groupProtocols: { name: string; metadata: Buffer }[];
} {
  const metadata = MemberMetadata.encode({ version: VERSION, topics: [topic], userData: NO_DATA });
  return { protocolType: 'consumer', groupProtocols: [{ name: 'roundrobin', metadata }] };
}

/** The ids of each topic's members. They follow different topics while a change of source rolls out. */
export function subscribersOf(members: Joined['members']): Map<string, string[]> {
  const subscribers = new Map<string, string[]>();
  for (const { memberId, memberMetadata } of members) {
    for (const topic of MemberMetadata.decode(memberMetadata)?.topics ?? []) {
      subscribers.set(topic, [...(subscribers.get(topic) ?? []), memberId].sort());
    }
  }
  return subscribers;
}

export function assign(
  members: Joined['members'],
  partitions: Map<string, number>,
): { memberId: string; memberAssignment: Buffer }[] {
  const subscribers = [...subscribersOf(members)];
  return members.map(({ memberId }) => {
    const shares = subscribers
      .filter(([, ids]) => ids.includes(memberId))
      .map(([topic, ids]) => [topic, shareOf(partitions.get(topic) ?? 0, ids.length, ids.indexOf(memberId))] as const);
    const assignment = Object.fromEntries(shares);
    return { memberId, memberAssignment: MemberAssignment.encode({ version: VERSION, assignment, userData: NO_DATA }) };
  });
}

export function partitionsIn(memberAssignment: Buffer, topic: string): number[] {
  return MemberAssignment.decode(memberAssignment)?.assignment[topic] ?? [];
}
