# Built by install.sh, in a folder that it fills.
FROM scratch
ADD debian.tar /
COPY usr-local /usr/local
ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
RUN echo 'node:x:1000:1000::/home/node:/bin/sh' >>/etc/passwd && echo 'node:x:1000:' >>/etc/group
