# One Kafka node and one Cassandra node for the kind cluster. They keep nothing.
apiVersion: v1
kind: Namespace
metadata: {name: backends}
---
apiVersion: v1
kind: Service
metadata: {name: kafka, namespace: backends}
spec:
  # The broker dials its own advertised address.
  publishNotReadyAddresses: true
  selector: {app: kafka}
  ports: [{port: 9092}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: kafka, namespace: backends}
spec:
  selector:
    matchLabels: {app: kafka}
  template:
    metadata:
      labels: {app: kafka}
    spec:
      # The image reads every KAFKA_ variable as a setting, and a service link would add KAFKA_PORT.
      enableServiceLinks: false
      containers:
        - name: kafka
          image: apache/kafka:4.1.2
          env:
            - {name: KAFKA_HEAP_OPTS, value: -Xmx1g}
            - {name: KAFKA_NODE_ID, value: "1"}
            - {name: KAFKA_PROCESS_ROLES, value: "broker,controller"}
            - {name: KAFKA_LISTENERS, value: "PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093"}
            - {name: KAFKA_ADVERTISED_LISTENERS, value: "PLAINTEXT://kafka.backends.svc.cluster.local:9092"}
            - {name: KAFKA_LISTENER_SECURITY_PROTOCOL_MAP, value: "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT"}
            - {name: KAFKA_CONTROLLER_LISTENER_NAMES, value: CONTROLLER}
            - {name: KAFKA_CONTROLLER_QUORUM_VOTERS, value: "1@127.0.0.1:9093"}
            - {name: KAFKA_AUTO_CREATE_TOPICS_ENABLE, value: "false"}
            - {name: KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR, value: "1"}
            - {name: KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS, value: "1"}
            - {name: KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR, value: "1"}
            - {name: KAFKA_TRANSACTION_STATE_LOG_MIN_ISR, value: "1"}
            - {name: KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS, value: "1"}
            - {name: KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS, value: "0"}
          readinessProbe:
            tcpSocket: {port: 9092}
            periodSeconds: 2
---
apiVersion: v1
kind: Service
metadata: {name: cassandra, namespace: backends}
spec:
  # Headless, so that the name gives the address by which the node knows itself.
  clusterIP: None
  selector: {app: cassandra}
  ports: [{port: 9042}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: cassandra, namespace: backends}
spec:
  selector:
    matchLabels: {app: cassandra}
  template:
    metadata:
      labels: {app: cassandra}
    spec:
      enableServiceLinks: false
      containers:
        - name: cassandra
          image: cassandra:5.0.9
          env:
            - {name: MAX_HEAP_SIZE, value: 2G}
            - {name: HEAP_NEWSIZE, value: 400M}
            - {name: JVM_EXTRA_OPTS, value: "-Dcassandra.skip_wait_for_gossip_to_settle=0 -Dcassandra.ring_delay_ms=0"}
          readinessProbe:
            tcpSocket: {port: 9042}
            periodSeconds: 2
