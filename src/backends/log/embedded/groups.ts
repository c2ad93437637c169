/** Groups whose members are all in this process. */
import type { Membership } from '../log.ts';
import { shareOf } from '../sharing.ts';

interface Member {
  group: string;
  topic: string;
  assigned: readonly number[];
}

export class LocalGroups {
  private readonly members = new Set<Member>();
  private readonly partitionsOf: (topic: string) => number;

  constructor(partitionsOf: (topic: string) => number) {
    this.partitionsOf = partitionsOf;
  }

  join(group: string, topic: string): Membership {
    const member: Member = { group, topic, assigned: [] };
    this.members.add(member);
    this.rebalance(member);
    return {
      assigned: () => member.assigned,
      // No lag tool can see into this process.
      report: () => Promise.resolve(),
      leave: () => {
        if (this.members.delete(member)) this.rebalance(member);
        member.assigned = [];
        return Promise.resolve();
      },
    };
  }

  /** Call when the topic's number of partitions has changed. */
  follow(topic: string): void {
    for (const member of this.members) if (member.topic === topic) this.rebalance(member);
  }

  private rebalance({ group, topic }: Member): void {
    const peers = [...this.members].filter((member) => member.group === group && member.topic === topic);
    peers.forEach((member, index) => (member.assigned = shareOf(this.partitionsOf(topic), peers.length, index)));
  }
}
