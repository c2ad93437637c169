/** One member of a consumer group. A loop in the background joins, heartbeats, and joins again whenever it must. */
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../../pipeline/errors.ts';
import type { Membership, Position } from '../log.ts';
import { assign, partitionsIn, subscribersOf, subscription } from './assignment.ts';
import { Coordinator, REQUEST_MILLIS, type Cluster } from './cluster.ts';
import { isKafkaError, toLogError } from './failures.ts';
import { heartbeat, joinGroup, leaveGroup, offsetCommit, syncGroup, type Joined } from './kafkajs/requests.ts';

const LONGEST_BEAT_MILLIS = 1000;
const BEATS_PER_SESSION = 4;
const FIRST_PAUSE_MILLIS = 25;
/** A coordinator that is only loading or moving is not worth a warning. */
const QUIET_FAILURES = 7;
/** Short, so that shutting down does not wait on a silent broker. The session's end then does the same job. */
const LEAVE_MILLIS = 1000;

export interface MemberOptions {
  group: string;
  topic: string;
  sessionMillis: number;
  logger: Logger;
  onLeft: () => void;
}

export class Member implements Membership {
  private readonly cluster: Cluster;
  private readonly coordinator: Coordinator;
  private readonly options: MemberOptions;
  private readonly leaving = new AbortController();
  private left: Promise<void> | undefined;
  private memberId = '';
  /** Undefined while this member has to join. */
  private generation: number | undefined;
  /** The partitions of each topic that this member shared out, if it leads the group. */
  private shared = new Map<string, number>();
  private partitions: readonly number[] = [];

  constructor(cluster: Cluster, options: MemberOptions) {
    this.cluster = cluster;
    this.coordinator = new Coordinator(cluster, 'group', options.group);
    this.options = options;
    void this.run();
  }

  assigned(): readonly number[] {
    return this.partitions;
  }

  async report(positions: Position[]): Promise<void> {
    const { group, topic, logger } = this.options;
    if (this.generation === undefined || this.left || positions.length === 0) return;
    const topics = [{ topic, partitions: positions }];
    const request = offsetCommit({ ...this.identity(), groupGenerationId: this.generation, topics });
    await this.coordinator
      .ask(request, () => REQUEST_MILLIS)
      .catch((error: unknown) => logger.debug({ group }, `Positions were not published: ${messageOf(error)}`));
  }

  leave(): Promise<void> {
    return (this.left ??= this.depart());
  }

  private identity(): { groupId: string; memberId: string } {
    return { groupId: this.options.group, memberId: this.memberId };
  }

  private async depart(): Promise<void> {
    this.leaving.abort();
    this.partitions = [];
    if (this.memberId)
      await this.coordinator.ask(leaveGroup(this.identity()), () => LEAVE_MILLIS).catch(() => undefined);
    this.options.onLeft();
  }

  private async run(): Promise<void> {
    const { signal } = this.leaving;
    const beatMillis = Math.min(LONGEST_BEAT_MILLIS, this.options.sessionMillis / BEATS_PER_SESSION);
    for (let failures = 0; !signal.aborted;) {
      let pause = beatMillis;
      try {
        if (this.generation !== undefined) await this.beat(this.generation);
        if (this.generation === undefined) await this.join();
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        this.note(error, ++failures);
        pause = Math.min(beatMillis, FIRST_PAUSE_MILLIS * 2 ** (failures - 1));
      }
      await delay(pause, undefined, { signal }).catch(() => undefined);
    }
  }

  private note(error: unknown, failures: number): void {
    const { group, logger } = this.options;
    if (isKafkaError(error, 'UNKNOWN_MEMBER_ID')) this.memberId = '';
    if (isKafkaError(error, 'UNKNOWN_MEMBER_ID', 'ILLEGAL_GENERATION', 'REBALANCE_IN_PROGRESS')) {
      this.generation = undefined;
    }
    // Once soon after the trouble starts, then about every minute.
    if (failures % 60 !== QUIET_FAILURES) return;
    logger.warn({ group }, `Out of touch with group ${group}. ${messageOf(toLogError(error, 'admit this member'))}`);
  }

  /** A leader that joins again starts a rebalance, which is how the group follows its topic. */
  private async beat(groupGenerationId: number): Promise<void> {
    const request = heartbeat({ ...this.identity(), groupGenerationId });
    await this.coordinator.ask(request, () => REQUEST_MILLIS, this.leaving.signal);
    const counts = await this.countPartitions(this.shared.keys());
    if ([...counts].some(([topic, count]) => count !== this.shared.get(topic))) this.generation = undefined;
  }

  private async join(): Promise<void> {
    const { group, topic, logger } = this.options;
    const { generationId, members } = await this.enter();
    // Only the leader is told who the members are.
    const shared = await this.countPartitions(subscribersOf(members).keys());
    const request = syncGroup({ ...this.identity(), generationId, groupAssignment: assign(members, shared) });
    const { memberAssignment } = await this.coordinator.ask(request, () => this.roundMillis(), this.leaving.signal);
    this.leaving.signal.throwIfAborted();
    this.generation = generationId;
    this.shared = shared;
    this.partitions = partitionsIn(memberAssignment, topic);
    logger.debug({ group, generation: generationId, partitions: this.partitions }, 'Joined the group');
  }

  /** A new member is first only given its id. Knowing that early lets it leave while the join is still waiting. */
  private async enter(): Promise<Joined> {
    const { topic, sessionMillis } = this.options;
    // No work has to finish before a member joins again, so a rebalance need not wait longer than a session.
    const timeouts = { sessionTimeout: sessionMillis, rebalanceTimeout: sessionMillis };
    const request = joinGroup({ ...this.identity(), ...timeouts, ...subscription(topic) });
    try {
      const joined = await this.coordinator.ask(request, () => this.roundMillis(), this.leaving.signal);
      this.memberId = joined.memberId;
      return joined;
    } catch (error) {
      if (this.memberId || !(error instanceof Error && 'memberId' in error)) throw error;
      this.memberId = String(error.memberId);
      return this.enter();
    }
  }

  private roundMillis(): number {
    return this.options.sessionMillis + REQUEST_MILLIS;
  }

  private async countPartitions(topics: Iterable<string>): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    for (const name of topics) {
      const { topic } = await this.cluster.describe(name, () => REQUEST_MILLIS);
      counts.set(name, topic?.leaders.length ?? 0);
    }
    return counts;
  }
}
