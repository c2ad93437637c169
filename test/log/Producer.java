import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Kafka's own clients, driven by lines on standard input. "sync" is answered once all before it is done. */
public class Producer {
  static String broker;
  static final Map<String, KafkaProducer<byte[], byte[]>> producers = new HashMap<>();

  /** The producer named "-" has no transactions. */
  static KafkaProducer<byte[], byte[]> producer(String name) {
    return producers.computeIfAbsent(name, id -> {
      Map<String, Object> settings = new HashMap<>(Map.of("bootstrap.servers", broker, "compression.type", "lz4"));
      if (!id.equals("-")) settings.putAll(Map.of("transactional.id", id, "transaction.timeout.ms", 600_000));
      var made = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
      if (!id.equals("-")) made.initTransactions();
      return made;
    });
  }

  static void create(Admin admin, String[] words) throws Exception {
    Map<String, String> settings = new HashMap<>();
    for (int at = 3; at + 1 < words.length; at += 2) settings.put(words[at], words[at + 1]);
    admin.createTopics(List.of(new NewTopic(words[1], Integer.parseInt(words[2]), (short) 1).configs(settings))).all().get();
  }

  /** Every record has a header of the name that Headrace's envelope has. A value of "-" is a tombstone. */
  static void send(String[] words) {
    byte[] value = words[4].equals("-") ? null : Base64.getDecoder().decode(words[4]);
    var record = new ProducerRecord<>(words[2], words[3].getBytes(StandardCharsets.UTF_8), value);
    record.headers().add("headrace", "the producer's own header".getBytes(StandardCharsets.UTF_8));
    producer(words[1]).send(record, (metadata, error) -> {
      if (error == null) return;
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
  }

  public static void main(String[] args) throws Exception {
    broker = args[0];
    Admin admin = Admin.create(Map.<String, Object>of("bootstrap.servers", broker));
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      String[] words = line.split(" ");
      switch (words[0]) {
        case "create" -> create(admin, words);
        case "delete" -> admin.deleteTopics(List.of(words[1])).all().get();
        case "expire" -> admin.deleteRecords(Map.of(new TopicPartition(words[1], 0), RecordsToDelete.beforeOffset(Long.parseLong(words[2])))).all().get();
        case "send" -> send(words);
        case "begin" -> producer(words[1]).beginTransaction();
        case "flush" -> producer(words[1]).flush();
        case "commit" -> producer(words[1]).commitTransaction();
        case "abort" -> producer(words[1]).abortTransaction();
        case "sync" -> {
          producers.values().forEach(KafkaProducer::flush);
          System.out.println("done");
        }
        default -> throw new IllegalArgumentException(line);
      }
    }
    System.exit(0);
  }
}
