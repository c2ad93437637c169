import { logContract } from '../../../../test/contracts/log.ts';
import { BROKER, newNamespace, QUIET } from '../../../../test/log/kafka-fixtures.ts';
import { openKafkaLog } from './log.ts';

logContract(() => openKafkaLog({ brokers: [BROKER], replicationFactor: 1 }, newNamespace(), QUIET));
