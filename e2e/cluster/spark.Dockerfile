# Stands in for the official Spark image, with the same layout and user. spark-image.sh fills the folder.
ARG BASE_IMAGE
FROM ${BASE_IMAGE}
COPY java /opt/java
COPY spark /opt/spark
COPY entrypoint.sh /opt/entrypoint.sh
ENV JAVA_HOME=/opt/java SPARK_HOME=/opt/spark
USER 185
ENTRYPOINT ["bash", "/opt/entrypoint.sh"]
