/*
 * The Spark application of a BatchView: one query over lists of Parquet files, written as Parquet.
 *
 * It is compiled as it starts, by the Janino compiler that every Spark has, so it needs no build for each version of
 * Spark or Scala, and no Python. Janino knows no lambdas, and needs casts for generic and covariant types.
 */
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Paths;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.spark.SparkThrowable;
import org.apache.spark.sql.AnalysisException;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.SparkSession;

public class View {
  static JsonNode part(JsonNode object, String name) {
    return (JsonNode) object.get(name);
  }

  static String[] texts(JsonNode list) {
    String[] texts = new String[list.size()];
    for (int at = 0; at < texts.length; at++) texts[at] = ((JsonNode) list.get(at)).asText();
    return texts;
  }

  /** The innermost of Spark's own errors, which a failed task wraps in several others. */
  static String words(Throwable failure) {
    Throwable chosen = failure;
    for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
      if (cause instanceof SparkThrowable) chosen = cause;
    }
    if (chosen instanceof AnalysisException) return ((AnalysisException) chosen).getSimpleMessage();
    return chosen instanceof SparkThrowable ? chosen.getMessage() : chosen.toString();
  }

  public static void main(String[] arguments) throws Exception {
    String folder = arguments[0];
    String failureFile = "failure";
    SparkSession spark = null;
    int status = 0;
    try {
      JsonNode request = (JsonNode) new ObjectMapper().readTree(Paths.get(folder, new String[] {"request.json"}).toFile());
      spark = SparkSession.builder().getOrCreate();
      JsonNode tables = part(request, "tables");
      for (int at = 0; at < tables.size(); at++) {
        JsonNode table = (JsonNode) tables.get(at);
        spark.read().schema(part(table, "schema").asText()).option("recursiveFileLookup", "true")
            .parquet(texts(part(table, "files"))).selectExpr(texts(part(table, "columns")))
            .createOrReplaceTempView(part(table, "name").asText());
      }
      failureFile = "refusal";
      String sql = part(request, "sql").asText();
      // Any other statement would run as soon as it was planned.
      spark.sessionState().sqlParser().parseQuery(sql);
      Dataset result = spark.sql(sql).selectExpr(texts(part(request, "columns")));
      failureFile = "failure";
      result.write().parquet(part(request, "target").asText());
    } catch (Throwable failure) {
      failure.printStackTrace();
      byte[] message = words(failure).getBytes(StandardCharsets.UTF_8);
      Files.write(Paths.get(folder, new String[] {failureFile}), message, new java.nio.file.OpenOption[0]);
      status = 1;
    }
    if (spark != null) spark.stop();
    System.exit(status);
  }
}
