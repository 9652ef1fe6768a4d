-- Commonly known facts about some countries, as of about 2024. Numbers are rounded.
-- A few facts are left out, as NULL, for the model to guess.

CREATE TABLE countries (
    country VARCHAR PRIMARY KEY,
    continent VARCHAR,
    language VARCHAR,  -- the main official one, of those that several countries here share
    drives_on VARCHAR,
    landlocked BOOLEAN,
    monarchy BOOLEAN,
    population DOUBLE,  -- millions
    life_expectancy DOUBLE  -- years
);

INSERT INTO countries VALUES
    ('Austria', 'Europe', 'German', 'right', true, false, 9.1, 82),
    ('Belgium', 'Europe', 'other', 'right', false, true, 11.8, NULL),
    ('Czechia', 'Europe', 'other', 'right', true, false, 10.9, 80),
    ('Denmark', 'Europe', 'other', 'right', false, true, 5.9, 82),
    ('Finland', 'Europe', 'other', 'right', false, false, 5.6, 82),
    ('France', 'Europe', 'French', 'right', false, false, 68, 83),
    ('Germany', 'Europe', 'German', 'right', false, false, 84, 81),
    ('Hungary', 'Europe', 'other', 'right', true, false, 9.6, 77),
    ('Ireland', 'Europe', 'English', 'left', false, false, 5.3, 83),
    ('Italy', 'Europe', 'other', 'right', false, false, 59, 84),
    ('Netherlands', 'Europe', 'other', 'right', false, true, 18, 82),
    ('Norway', 'Europe', 'other', 'right', false, true, 5.5, 83),
    ('Poland', 'Europe', 'other', 'right', false, false, 37, 79),
    ('Portugal', 'Europe', 'Portuguese', 'right', false, false, 10.6, 82),
    ('Slovakia', 'Europe', 'other', 'right', true, false, 5.4, 78),
    ('Spain', 'Europe', 'Spanish', 'right', false, true, 48, 84),
    ('Sweden', 'Europe', 'other', 'right', false, true, 10.5, 83),
    ('Switzerland', 'Europe', 'German', 'right', true, false, 8.9, 84),
    ('United Kingdom', 'Europe', 'English', 'left', false, true, 68, 81),
    ('Argentina', 'America', 'Spanish', 'right', false, false, 46, 77),
    ('Bolivia', 'America', 'Spanish', 'right', true, false, 12, 69),
    ('Brazil', 'America', 'Portuguese', 'right', false, false, 211, 76),
    ('Canada', 'America', 'English', 'right', false, true, 40, 82),
    ('Chile', 'America', 'Spanish', 'right', false, false, 20, 81),
    ('Colombia', 'America', 'Spanish', 'right', false, false, 52, 78),
    ('Ecuador', 'America', 'Spanish', 'right', false, false, 18, 77),
    ('Mexico', 'America', 'Spanish', 'right', false, false, 130, 75),
    ('Paraguay', 'America', 'Spanish', 'right', true, false, 6.8, 74),
    ('Peru', 'America', NULL, 'right', false, false, 34, 78),
    ('United States', 'America', 'English', 'right', false, false, 335, 78),
    ('Uruguay', 'America', 'Spanish', 'right', false, false, 3.4, 78),
    ('Benin', 'Africa', 'French', 'right', false, false, 14, 61),
    ('Botswana', 'Africa', 'English', 'left', true, false, 2.5, 69),
    ('Chad', 'Africa', 'French', 'right', true, false, 19, 55),
    ('Guinea', 'Africa', 'French', 'right', false, false, 14, 61),
    ('Ivory Coast', 'Africa', 'French', 'right', false, false, 31, 62),
    ('Kenya', 'Africa', 'English', 'left', false, false, 55, 64),
    ('Malawi', 'Africa', NULL, NULL, true, false, 21, 67),
    ('Namibia', 'Africa', 'English', 'left', false, false, 3, 67),
    ('Senegal', 'Africa', 'French', 'right', false, false, 18, 69),
    ('South Africa', 'Africa', 'English', 'left', false, false, 63, 66),
    ('Tanzania', 'Africa', 'other', 'left', false, false, 67, 67),
    ('Uganda', 'Africa', 'English', 'left', true, false, 49, 68),
    ('Zambia', 'Africa', 'English', 'left', true, false, 21, 66),
    ('Algeria', 'Africa', 'Arabic', 'right', false, false, 46, 76),
    ('Egypt', 'Africa', 'Arabic', 'right', false, false, 115, 72),
    ('Morocco', 'Africa', 'Arabic', 'right', false, true, 38, 75),
    ('Tunisia', 'Africa', NULL, 'right', false, false, 12, 77),
    ('Iraq', 'Asia', 'Arabic', 'right', false, false, 45, 72),
    ('Jordan', 'Asia', 'Arabic', 'right', false, true, 11, 78),
    ('Kuwait', 'Asia', 'Arabic', 'right', false, true, 4.8, 80),
    ('Oman', 'Asia', 'Arabic', 'right', false, true, 5, 80),
    ('Saudi Arabia', 'Asia', 'Arabic', 'right', false, true, 33, 79),
    ('Cambodia', 'Asia', 'other', 'right', false, true, 17, 71),
    ('Indonesia', 'Asia', 'other', 'left', false, false, 281, 71),
    ('Laos', 'Asia', 'other', 'right', true, false, 7.7, 69),
    ('Malaysia', 'Asia', 'other', 'left', false, true, 35, 77),
    ('Philippines', 'Asia', 'other', 'right', false, false, 115, 70),
    ('Thailand', 'Asia', 'other', 'left', false, true, 72, 76),
    ('Vietnam', 'Asia', 'other', 'right', false, false, 100, 75);

CREATE TABLE memberships AS
SELECT unnest(string_split(members, ', ')) AS country, organisation
FROM (VALUES
    ('EU', 'Austria, Belgium, Czechia, Denmark, Finland, France, Germany, Hungary, Ireland, '
        || 'Italy, Netherlands, Poland, Portugal, Slovakia, Spain, Sweden'),
    ('Eurozone', 'Austria, Belgium, Finland, France, Germany, Ireland, Italy, Netherlands, '
        || 'Portugal, Slovakia, Spain'),
    ('Schengen', 'Austria, Belgium, Czechia, Denmark, Finland, France, Germany, Hungary, Italy, '
        || 'Netherlands, Norway, Poland, Portugal, Slovakia, Spain, Sweden, Switzerland'),
    ('NATO', 'Belgium, Canada, Czechia, Denmark, Finland, France, Germany, Hungary, Italy, '
        || 'Netherlands, Norway, Poland, Portugal, Slovakia, Spain, Sweden, United Kingdom, '
        || 'United States'),
    ('OECD', 'Austria, Belgium, Canada, Chile, Colombia, Czechia, Denmark, Finland, France, '
        || 'Germany, Hungary, Ireland, Italy, Mexico, Netherlands, Norway, Poland, Portugal, '
        || 'Slovakia, Spain, Sweden, Switzerland, United Kingdom, United States'),
    ('OAS', 'Argentina, Bolivia, Brazil, Canada, Chile, Colombia, Ecuador, Mexico, Paraguay, '
        || 'Peru, United States, Uruguay'),
    ('Mercosur', 'Argentina, Bolivia, Brazil, Paraguay, Uruguay'),
    ('African Union', 'Algeria, Benin, Botswana, Chad, Egypt, Guinea, Ivory Coast, Kenya, '
        || 'Malawi, Morocco, Namibia, Senegal, South Africa, Tanzania, Tunisia, Uganda, Zambia'),
    ('ECOWAS', 'Benin, Guinea, Ivory Coast, Senegal'),
    ('SADC', 'Botswana, Malawi, Namibia, South Africa, Tanzania, Zambia'),
    ('Commonwealth', 'Botswana, Canada, Kenya, Malawi, Malaysia, Namibia, South Africa, '
        || 'Tanzania, Uganda, United Kingdom, Zambia'),
    ('Arab League', 'Algeria, Egypt, Iraq, Jordan, Kuwait, Morocco, Oman, Saudi Arabia, Tunisia'),
    ('OPEC', 'Algeria, Iraq, Kuwait, Saudi Arabia'),
    ('ASEAN', 'Cambodia, Indonesia, Laos, Malaysia, Philippines, Thailand, Vietnam')
) AS listed (organisation, members);

-- Land borders between the mainlands of these countries, each once.
CREATE TABLE borders AS
SELECT country, unnest(string_split(neighbours, ', ')) AS neighbour
FROM (VALUES
    ('Austria', 'Czechia, Germany, Hungary, Italy, Slovakia, Switzerland'),
    ('Belgium', 'France, Germany, Netherlands'),
    ('Czechia', 'Germany, Poland, Slovakia'),
    ('Denmark', 'Germany'),
    ('Finland', 'Norway, Sweden'),
    ('France', 'Germany, Italy, Spain, Switzerland'),
    ('Germany', 'Netherlands, Poland, Switzerland'),
    ('Hungary', 'Slovakia'),
    ('Ireland', 'United Kingdom'),
    ('Italy', 'Switzerland'),
    ('Norway', 'Sweden'),
    ('Poland', 'Slovakia'),
    ('Portugal', 'Spain'),
    ('Argentina', 'Bolivia, Brazil, Chile, Paraguay, Uruguay'),
    ('Bolivia', 'Brazil, Chile, Paraguay, Peru'),
    ('Brazil', 'Colombia, Paraguay, Peru, Uruguay'),
    ('Chile', 'Peru'),
    ('Colombia', 'Ecuador, Peru'),
    ('Ecuador', 'Peru'),
    ('United States', 'Canada, Mexico'),
    ('Guinea', 'Ivory Coast, Senegal'),
    ('Botswana', 'Namibia, South Africa, Zambia'),
    ('Namibia', 'South Africa, Zambia'),
    ('Tanzania', 'Kenya, Malawi, Uganda, Zambia'),
    ('Kenya', 'Uganda'),
    ('Malawi', 'Zambia'),
    ('Algeria', 'Morocco, Tunisia'),
    ('Iraq', 'Jordan, Kuwait, Saudi Arabia'),
    ('Saudi Arabia', 'Jordan, Kuwait, Oman'),
    ('Cambodia', 'Laos, Thailand, Vietnam'),
    ('Laos', 'Thailand, Vietnam'),
    ('Malaysia', 'Indonesia, Thailand')
) AS listed (country, neighbours);
