-- needs: blank, fault, found

insert into findings
select
    'stations' as table_name,
    stations.rowid,
    unnest(found([
        blank('station', stations.station),
        blank('timezone', stations.timezone),
        fault(
            stations.timezone <> '' and zones.name is null, 'timezone', stations.timezone,
            'is no time zone; give its IANA name, such as Europe/Oslo'
        ),
        fault(
            stations.timezone > min(stations.timezone) over (partition by stations.station),
            'timezone', stations.timezone, 'conflicts with another row for this station'
        )
    ])) as finding
from stations
left join unnest($time_zones::varchar[]) as zones (name) on stations.timezone = zones.name;
